"""The London Method: the undiagnosed with low CD4 counts, from diagnoses with symptoms."""
