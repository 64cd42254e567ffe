"""One solve: who is held, the search, the verifier's verdict, and why no schedule exists."""
