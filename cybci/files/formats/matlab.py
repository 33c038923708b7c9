"""Tells an EEGLAB recording from the other things that a MATLAB file may hold."""

from pathlib import Path

from cybci.core.errors import CybciError, listing
from cybci.files.formats.foreign import library_faults

_STRUCTURE = "a structure"
_EEGLAB_FIELDS = {"data", "srate", "nbchan"}


def _variables(path: Path) -> dict[str, str]:
    """Each with what it is."""
    with library_faults(path, "a MATLAB file"):
        import h5py
        from scipy.io import whosmat

        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                shapes = {name: getattr(file[name], "shape", ())[::-1] for name in file if not name.startswith("#")}
        else:
            shapes = {name: () if sort == "struct" else shape for name, shape, sort in whosmat(path)}
    return {
        name: f"a plain array of {' × '.join(map(str, shape))}" if shape else _STRUCTURE
        for name, shape in shapes.items()
    }


def is_eeglab(path: Path) -> bool:
    variables = _variables(path)
    return variables.get("EEG") == _STRUCTURE or variables.keys() >= _EEGLAB_FIELDS


def check_eeglab_fields(path: Path) -> None:
    """A lab's own structure may be called EEG too. This reads the file whole, so it is for when MNE has failed."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG"]).get("EEG")
    if isinstance(fields, dict) and not (fields.keys() >= _EEGLAB_FIELDS or "EEG" in fields):
        raise plain_matlab(path)


def plain_matlab(path: Path) -> CybciError:
    variables = listing(f"{name} ({sort})" for name, sort in _variables(path).items())
    return CybciError(
        f"{path} is a plain MATLAB file: no EEGLAB recording, which would state its rate and its channels, and no "
        f"classifier, which would have a variable named analysis or settings. Its variables are: {variables}.",
        "If it is a recording in a lab's own layout, save it from EEGLAB as .set or EDF, or as CSV with a row of "
        "channel names and a row for each sample.",
    )
