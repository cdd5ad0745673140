"""Pretrained networks, which need the `deep` extra. Importing this module does not load PyTorch."""

import os
import zlib
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mer_core.errors import ModelError

if TYPE_CHECKING:
    import torch

INSTALL_COMMAND = 'pip install ".[deep]"'
# A folder of networks, each in a sub-folder named as on the hub: `openai/whisper-base`.
WEIGHTS_VARIABLE = "MER_WEIGHTS"
_BLOCK_BYTES = 2**22


def deep_installed() -> bool:
    return all(find_spec(package) for package in ("torch", "transformers"))


def require_deep() -> None:
    if not deep_installed():
        raise ModelError(
            "This needs PyTorch and transformers, which are not installed. "
            f"In the MER Workbench folder, run: {INSTALL_COMMAND}"
        )


def device() -> "torch.device":
    """The GPU where there is one."""
    import torch

    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def quick_precision() -> "torch.dtype":
    """bfloat16 on a processor that has instructions for it. Elsewhere it is slower than float32."""
    import torch

    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return torch.bfloat16 if device().type == "cpu" and native() else torch.float32


def identify_network(name: str) -> tuple[str, int]:
    """A name that holds from any folder, and a version that changes with a folder's weights."""
    if not (folder := Path(name).expanduser()).is_dir():
        return name, 1
    checksum = 0
    for file in sorted(folder.glob("*.safetensors")):
        with file.open("rb") as weights:
            while block := weights.read(_BLOCK_BYTES):
                checksum = zlib.crc32(block, checksum)
    # Halved, to fit a database's signed integer.
    return str(folder.resolve()), checksum // 2 or 1


def load_network(name: str) -> Any:
    """A frozen network on `device()`, by its Hugging Face name or from a folder. Not cached."""
    require_deep()
    import torch
    from transformers import AutoModel

    # safetensors hold numbers alone; the older format is a pickle.
    network = pretrained(AutoModel.from_pretrained, name, use_safetensors=True, dtype=torch.float32)
    return network.eval().requires_grad_(False).to(device())


@cache
def load_config(name: str) -> Any:
    require_deep()
    from transformers import AutoConfig

    return pretrained(AutoConfig.from_pretrained, name)


@cache
def load_audio_preprocessor(name: str) -> Any:
    require_deep()
    from transformers import AutoFeatureExtractor

    return pretrained(AutoFeatureExtractor.from_pretrained, name)


def pretrained(load: Callable[..., Any], name: str, **options: Any) -> Any:
    """The hub is asked only for what is not on disk, and then shows a progress bar."""
    from transformers.utils import logging

    # It would list the unused heads of every checkpoint as a warning.
    logging.set_verbosity_error()
    place = _local_folder(name) or name
    try:
        try:
            logging.disable_progress_bar()
            return load(place, local_files_only=True, trust_remote_code=False, **options)
        except OSError:
            logging.enable_progress_bar()
            return load(place, trust_remote_code=False, **options)
    except Exception as error:  # the hub, the network and the weights each raise their own kinds
        cause = str(error).strip().partition("\n")[0]
        raise ModelError(
            f"The network “{name}” cannot be loaded ({cause}). Check its name and the connection, "
            f"or put a copy in a folder named by {WEIGHTS_VARIABLE}."
        ) from error


def _local_folder(name: str) -> str | None:
    root = os.environ.get(WEIGHTS_VARIABLE)
    return str(Path(root, name)) if root and Path(root, name).is_dir() else None
