"""What users ask for, a folder each: a Dataset in and a Dataset out, lazy if the input is."""
