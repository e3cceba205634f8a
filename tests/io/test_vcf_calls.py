"""Our own reading of a VCF's calls, against htslib's."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import jointnull as jn

PLAIN = ["0/0", "0|1", "1/1", "./.", ".", "1", "2/1", "./1", "0/2", "01/0"]
CALLS = st.sampled_from(PLAIN * 4 + ["3/0", "0/1/1", "x", "0/"])
LINES = st.tuples(CALLS, CALLS, st.sampled_from(["", "", ":7", ":7:8"]), st.sampled_from(["G,T", "G,T", "G", "."]))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(LINES, min_size=1, max_size=3))
def test_plain_calls_are_read_as_htslib_reads_them(tmp_path_factory, lines):
    path = tmp_path_factory.mktemp("calls") / "own.vcf"
    rows = [f"1\t{j + 1}\t.\tA\t{alt}\t.\t.\t.\tGT:DP\t{a}{more}\t{b}" for j, (a, b, more, alt) in enumerate(lines)]
    header = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb"]
    path.write_text("\n".join([*header, *rows, ""]))

    def read():
        try:
            return jn.read_features(path).to_csv()
        except jn.InputError as error:
            return str(error)

    ours = read()
    with mock.patch("jointnull.kernels.calls.read_calls", return_value=False):
        assert ours == read()
