"""Record a policy as a GIF: python examples/record_video.py [FILE [ENVIRONMENT POLICY]]

For MP4, wrap the environment in `gymnasium.wrappers.RecordVideo` instead (the `video` extra).
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import vfc_agents


def record(env_id: str = "VFC-v0", name: str = "optimal", slots: int = 20) -> list[np.ndarray]:
    env, policy = gym.make(env_id, render_mode="rgb_array"), vfc_agents.make(name, env=env_id)
    observation, _ = env.reset(seed=1)
    frames = []
    for _ in range(slots):
        observation, *_ = env.step(policy.predict(observation)[0])
        frames.append(env.render())
    env.close()
    return frames


def save_gif(frames: list[np.ndarray], path: Path, frame_ms: int = 600) -> None:
    # With one palette for all frames, the file stores only the pixels that change.
    palette = Image.fromarray(np.vstack(frames[:3])).quantize(128, kmeans=3)
    first, *rest = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in frames
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    first.save(path, "GIF", save_all=True, append_images=rest, duration=frame_ms, loop=0)


if __name__ == "__main__":
    path = Path(sys.argv[1] if len(sys.argv) > 1 else "videos/demo.gif")
    if path.exists():
        sys.exit(f"{path} exists; delete it or name another file.")
    save_gif(record(*sys.argv[2:4]), path)
    print(f"Wrote {path}")
