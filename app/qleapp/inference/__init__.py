"""Inference from sequence files, alike for `qle infer` and the dashboard's upload."""
