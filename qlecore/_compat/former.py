"""Every former import path. Private ones are here only if stored pickles name them."""

_SEQUENCES = "qlecore.files.sequences"
_FORMATS = "qlecore.files.sequences.formats"

# Each path is another name of the module that moved.
MODULES = {
    "qlecore.fitting": "qlecore.walls.fitting",
    "qlecore.forecast": "qlecore.closure.forecast",
    "qlecore.linkage": "qlecore.chromosome.linkage",
    "qlecore.positions": "qlecore.chromosome.positions",
    "qlecore.prediction": "qlecore.closure.prediction",
    "qlecore.sweeps.averages": "qlecore._compat.averages",
    "qlecore.files.calls": f"{_SEQUENCES}.calls",
    "qlecore.files.fasta": f"{_FORMATS}.fasta",
    "qlecore.files.genomes": f"{_SEQUENCES}.writing",
    "qlecore.files.genotype_layout": f"{_FORMATS}.genotype_layout",
    "qlecore.files.genotype_table": f"{_FORMATS}.genotype_table",
    "qlecore.files.landscape_numpy": "qlecore.files.landscapes.numpy_files",
    "qlecore.files.landscape_text": "qlecore.files.landscapes.text",
    "qlecore.files.matrix": "qlecore.files.landscapes.matrix",
    "qlecore.files.pair_list": "qlecore.files.landscapes.pair_list",
    "qlecore.files.sites": f"{_SEQUENCES}.sites",
    "qlecore.files.spreadsheet": "qlecore.files.tables.spreadsheet",
    "qlecore.files.table": "qlecore.files.tables.delimited",
    "qlecore.files.tables.workbook": "qlecore.files.workbook",
    "qlecore.files.vcf": f"{_FORMATS}.vcf",
    f"{_SEQUENCES}.alignments": f"{_FORMATS}.alignments",
    f"{_SEQUENCES}.blocks": f"{_FORMATS}.blocks",
    f"{_SEQUENCES}.fasta": f"{_FORMATS}.fasta",
    f"{_SEQUENCES}.genotype_layout": f"{_FORMATS}.genotype_layout",
    f"{_SEQUENCES}.genotype_table": f"{_FORMATS}.genotype_table",
    f"{_SEQUENCES}.inbreeding": f"{_FORMATS}.inbreeding",
    f"{_SEQUENCES}.ms": f"{_FORMATS}.ms",
    f"{_SEQUENCES}.states": f"{_FORMATS}.states",
    f"{_SEQUENCES}.vcf": f"{_FORMATS}.vcf",
    "qlecore._closure_path": "qlecore._compat.closure_path",
    "qlecore._ring_paper": "qlecore.ring._generating_function",
    "qlecore._exact_kernels": "qlecore.exact._master_equation",
    "qlecore.closure._assessment": "qlecore.closure._error.assessment",
    "qlecore.closure._banded_path": "qlecore.closure._gaussian.path",
    "qlecore.closure._estimate": "qlecore.closure._error.estimate",
    "qlecore.closure._extrapolation": "qlecore.closure._solvers.extrapolation",
    "qlecore.closure._mixture": "qlecore.closure._refined.mixture",
    "qlecore.closure._mixture_rhs": "qlecore.closure._refined.mixture_rhs",
    "qlecore.closure._stepper": "qlecore.closure._solvers.stepper",
    "qlecore.closure._stiff_path": "qlecore.closure._refined.path",
    "qlecore.closure._third_order": "qlecore.closure._refined.third_order",
}

# Names that have left a module, under its present path, each with its place as "module:name".
NAMES = {
    "qlecore.files.landscapes": {
        "MAX_NAME_LENGTH": "qlecore.data.landscape:MAX_NAME_LENGTH",
        "checked_names": "qlecore.data.landscape:checked_names",
    },
    "qlecore.files.source": {"quoted": "qlecore.data.text:quoted"},
    f"{_SEQUENCES}.calls": {"numbered_site": "qlecore.data.sequences:numbered_site"},
    f"{_SEQUENCES}.sites": {"Selection": f"{_SEQUENCES}.sites:KeptSites"},
    f"{_FORMATS}.fasta": {"read_fasta": "qlecore._compat.fasta:read_fasta"},
}
