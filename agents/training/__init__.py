"""What training shares. Opening a run needs no torch; the loop and the learners do."""
