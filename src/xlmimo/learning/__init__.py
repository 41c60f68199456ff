"""What a learned power rule is trained on. Nothing here imports PyTorch, and only `gym_env` Gymnasium.

plans -> datasets (with files), or plans -> episodes -> gym_env
"""
