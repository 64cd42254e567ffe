"""`python -m timerec`."""

from timerec.cli import main

if __name__ == "__main__":
    main(prog_name="timerec")
