"""Formats that are not read, named so that the user knows what to do."""

import re
from pathlib import Path

from pcsrrr_sim.errors import InputError

_AS_CSV = "Save the table as CSV"
_FORMATS = {  # by how the file begins
    rb"(?i)(\xef\xbb\xbf)?(\s|%.*\n)*+@relation\s": f"an ARFF file. {_AS_CSV}, as Weka can",
    rb"(\xef\xbb\xbf)?#1\.[23]\s": "a GCT file. Delete its first two lines, and save it as TSV",
    rb"\x89HDF": f"an HDF5 file. {_AS_CSV}, as with pandas's or anndata's to_csv",
    rb"(?s)PK\x03\x04.{26}[^/]{1,200}?\.npy": f"a NumPy .npz archive. {_AS_CSV} with numpy.savetxt",
    rb"\x93NUMPY": f"a NumPy .npy file. {_AS_CSV} with numpy.savetxt",
    rb"(?s)PK\x03\x04.{26}mimetype.{0,40}opendocument": "an OpenDocument file. Save it as .xlsx",
    rb"ARROW1|FEA1": "a Feather file. Save it as Parquet or CSV",
    rb"MATLAB \d": f"a MATLAB file. {_AS_CSV} with writematrix",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"a SAS file. {_AS_CSV} with PROC EXPORT",
    rb"SQLite format 3": f"an SQLite database. {_AS_CSV}",
    rb"\x80[\2-\5]": f"a Python pickle. {_AS_CSV}, or pass the frame to pcsrrr_sim.fit",
    rb"CDF[\1\2\5]": f"a NetCDF file. {_AS_CSV}",
    rb"%PDF-": f"a PDF document. {_AS_CSV}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": f"a picture. {_AS_CSV}",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it first",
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
