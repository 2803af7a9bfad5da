root: README
subtrees:
  - caption: Start here
    entries:
      - file: docs/install
      - file: docs/primer
      - file: docs/teaching
  - caption: Tutorials
    entries:
      - file: examples/main_result
      - file: examples/dashboard
      - file: examples/sequences_to_landscape
      - file: docs/contacts
  - caption: How to
    entries:
      - file: docs/serving
      - file: docs/lessons
      - file: docs/sweeps
      - file: docs/which-method
      - file: docs/inference
      - file: docs/time-series
      - file: docs/allele-counts
      - file: docs/ffpopsim
      - file: CONTRIBUTING
  - caption: Explanation
    entries:
      - file: docs/simulator
      - file: docs/theory
      - file: docs/drift
      - file: docs/refinements
      - file: docs/slow-recombination
      - file: docs/alleles
      - file: docs/approximations
      - file: docs/inference-method
      - file: docs/inference-accuracy
      - file: docs/time-series-method
      - file: docs/time-series-accuracy
      - file: docs/allele-counts-method
      - file: docs/paper
      - file: docs/architecture
  - caption: Reference
    entries:
      - file: docs/dashboard
      - file: docs/cli
      - file: docs/library
      - file: docs/api/index
        entries:
          - file: docs/api/simulation
          - file: docs/api/theory
          - file: docs/api/inference
          - file: docs/api/files
          - file: docs/api/app
      - file: docs/file-formats
      - file: docs/run-files
      - file: docs/performance
