"""One task for each kind of method, such as classification or detection. The runner treats them alike."""
