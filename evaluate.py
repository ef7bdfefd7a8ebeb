"""Score policies against a certified reference. `python evaluate.py --help` lists the flags."""

from vfc_launch import evaluate

if __name__ == "__main__":
    evaluate()
