"""The checks that tell an EEGLAB recording from the other things that a MATLAB file may hold."""

from pathlib import Path

from cybci.core.errors import CybciError, listing
from cybci.files.formats.foreign import translating_library_errors

_STRUCTURE = "a structure"
_EEGLAB_FIELDS = {"data", "srate", "nbchan"}


def _variables(path: Path) -> dict[str, str]:
    """Returns the name of each variable in a MATLAB file, with a description such as "a plain array of 3 × 100"."""
    with translating_library_errors(path, "a MATLAB file"):
        import h5py
        from scipy.io import whosmat

        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                shapes = {name: getattr(file[name], "shape", ())[::-1] for name in file if not name.startswith("#")}
        else:
            shapes = {name: () if matlab_class == "struct" else shape for name, shape, matlab_class in whosmat(path)}
    return {
        name: f"a plain array of {' × '.join(map(str, shape))}" if shape else _STRUCTURE
        for name, shape in shapes.items()
    }


def is_eeglab(path: Path) -> bool:
    """Returns whether a MATLAB file has a structure named EEG, or has EEGLAB's main fields as variables."""
    variables = _variables(path)
    return variables.get("EEG") == _STRUCTURE or variables.keys() >= _EEGLAB_FIELDS


def check_eeglab_fields(path: Path) -> None:
    """Raises `CybciError` if a file's structure named EEG is a lab's own, which lacks EEGLAB's fields.

    This reads the whole file, so call it only after MNE has failed to read it.
    """
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG"]).get("EEG")
    if isinstance(fields, dict) and not (fields.keys() >= _EEGLAB_FIELDS or "EEG" in fields):
        raise plain_matlab_error(path)


def plain_matlab_error(path: Path) -> CybciError:
    """Returns the error for a MATLAB file that is neither a recording nor a classifier. It lists the variables."""
    variables = listing(f"{name} ({description})" for name, description in _variables(path).items())
    return CybciError(
        f"{path} is a plain MATLAB file: no EEGLAB recording, which would state its rate and its channels, and no "
        f"classifier, which would have a variable named analysis or settings. Its variables are: {variables}.",
        "If it is a recording in a lab's own layout, save it from EEGLAB as .set or EDF, or as CSV with a row of "
        "channel names and a row for each sample.",
    )
