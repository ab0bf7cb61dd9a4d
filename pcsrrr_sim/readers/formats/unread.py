"""Formats that are not read, named so that the user knows what to do."""

import re
from pathlib import Path

from pcsrrr_sim.errors import InputError

_AS_CSV = "Save the table as CSV"
_FORMATS = {  # by how the file begins
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted Excel file. Save it as .xlsx or .csv",
    rb"(?i)(\xef\xbb\xbf)?(\s|%.*\n)*+@relation\s": f"an ARFF file. {_AS_CSV}, as Weka can",
    rb"(\xef\xbb\xbf)?#1\.[23]\s": "a GCT file. Delete its first two lines, and save it as TSV",
    rb"\x89HDF": f"an HDF5 file. {_AS_CSV}, as with pandas's or anndata's to_csv",
    rb"(?s)PK\x03\x04.{26}[^/]{1,200}?\.npy": f"a NumPy .npz archive. {_AS_CSV} with numpy.savetxt",
    rb"\x93NUMPY": f"a NumPy .npy file. {_AS_CSV} with numpy.savetxt",
    rb"(?s)PK\x03\x04.{26}mimetype.{0,40}opendocument": "an OpenDocument file. Save it as .xlsx",
    rb"PAR1|ARROW1": f"a Parquet or Feather file. {_AS_CSV}, as with pandas's to_csv",
    rb"MATLAB \d": f"a MATLAB file. {_AS_CSV} with writematrix",
    rb"\$FL[23]@|<stata_dta>": f"an SPSS or Stata file. {_AS_CSV} from that program",
    rb"%%MatrixMarket": f"a Matrix Market file. {_AS_CSV}, or from R as .rds",
    rb"##fileformat=VCF|\x6c\x1b\x01": "a VCF or .bed file. Make a .raw file with plink --recode A",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:html|!doctype|table))": f"HTML or XML. {_AS_CSV}",
}


def refuse_unread(head: bytes, path: Path) -> None:
    """Name the format and the way out, if a file begins like one that we do not read."""
    for pattern, what in _FORMATS.items():
        if re.match(pattern, head):
            name, _, advice = what.partition(". ")
            raise InputError(f"{path}: is {name}, which pcsrrr-sim does not read. {advice}.")
