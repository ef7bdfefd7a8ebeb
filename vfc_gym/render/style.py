"""Colours and sizes. Hues are Okabe and Ito's, and no meaning rests on hue alone."""

PAGE = "#11151c"
GROUND = "#181e27"
ASPHALT = "#242b36"
MARKING = "#4a5464"
MUTED = "#9aa5b5"
TEXT = "#f2f4f7"

TASK = TEXT
IDLE = "#66728a"
VLC = "#e69f00"
RF = "#56b4e9"
LATE = "#cc79a7"
SERVER = "#009e73"
MAST: dict = {"marker": "^", "color": SERVER}

DPI = 100
PAGE_PX = (960, 544)  # multiples of 16, as video codecs want
# Panels as (left, bottom, width, height).
ROAD_PX = (62, 204, 880, 272)
PANEL_PX = (62, 42, 880, 104)
STRIP_GAP_PX = 24

MOST_LABELLED_TASKS = 40

RC = {
    "font.size": 9,
    "text.color": TEXT,
    "figure.facecolor": PAGE,
    "axes.facecolor": GROUND,
    "axes.labelcolor": MUTED,
    "axes.linewidth": 0,
    "axes.formatter.useoffset": False,
    "xtick.color": MARKING,
    "ytick.color": MARKING,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.pad": 2,
    "legend.frameon": False,
    "legend.labelcolor": MUTED,
}
