"""Small linear programs on counts of turbines, solved by cutting planes."""
