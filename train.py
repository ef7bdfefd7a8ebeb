"""Train an agent; see `python train.py --help`."""

from vfc_launch import train

if __name__ == "__main__":
    train()
