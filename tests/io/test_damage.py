"""Damaged files, limits and downloads: only `InputError`, and nothing left half done."""

import gzip
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support.formats import MATRIX_WRITERS, alignment_text, example, frame_of, load, vcf_text, write, write_bed

import jointnull as jn
from jointnull.data import limits
from jointnull.io.download import download, local_name
from jointnull.io.pvalues import read_pvalues

SEQUENCES = {"a": "ATGAAATTT", "b": "ATGAAGTTT", "c": "---ARATAA"}
TEXTS = {
    **{kind: alignment_text(SEQUENCES, kind) for kind in ("fasta", "nexus", "clustal", "phylip")},
    "vcf": vcf_text(example(3, 3, genotypes=True)),
    "hivdb": "SeqID\tNFV\tP1\tP2\na\t1\t-\tV\nb\t>2\t-\tX\nc\tNA\tKR\t-\n",
    "mutations": 'id,mutations\na,"D30N, M46I"\nb,\nc,L90M\n',
    "cls": "3 2 1\n# a b\n0 1 0\n",
    "numeric.cls": "#numeric\n#dose\n1 2 3\n",
    "gct": "#1.3\n1\t2\t1\t1\nid\tsymbol\ts1\ts2\ntissue\tna\tliver\tlung\ng\tTP53\t1\t2\n",
    "pheno": "FID IID y\n0 a 1\n0 b -9\n0 c 2\n",
    "pvalues": "SNP CHR BP P\nrs1 1 10 1e-400\nrs2 2 20 0.5\n",
}
PIECES = [bytes([byte]) for byte in b'\0\t\n\r "#,-.019;>eA\xe9\xff'] + [b"NA", b"99999999999999999999", b"\n\n"]
ROUNDS = 60


def damaged(content, random):
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(content) + 1)
        end = start + random.choice([0, 1, 1, 5, 30, len(content)])
        content = (
            content[:start] + (PIECES[random.integers(len(PIECES))] if random.random() < 0.7 else b"") + content[end:]
        )
    return content


@pytest.mark.parametrize(
    "name", [*TEXTS, *(name for name in MATRIX_WRITERS if "h5ad" not in name), "x.bed", "x.bim", "x.fam"]
)
def test_damage_raises_only_input_errors(tmp_path, name):
    path = entry = tmp_path / name
    if name in TEXTS:
        write(path, TEXTS[name])
    elif name in MATRIX_WRITERS:
        MATRIX_WRITERS[name](example(3, 5), path)
    else:
        entry = write_bed(example(5, 3, genotypes=True), tmp_path / "x.bed")
    content, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(ROUNDS):
        write(path, damaged(content, random))
        for read in (jn.read_samples, read_pvalues):
            with suppress(jn.InputError):
                read(entry)
        try:
            assert not np.isinf(frame_of(load(entry))).any(axis=None)
        except jn.InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in MATRIX_WRITERS
        if name.endswith(("gz", "bz2", "xz", "zip", "xlsx", "parquet", "h5ad", "gct", "matrix.txt"))
    ],
)
def test_files_that_are_cut_short(tmp_path, name):
    MATRIX_WRITERS[name](example(), tmp_path / name)
    content = (tmp_path / name).read_bytes()
    for end in (len(content) * 2 // 3, content.rfind(b"\n", 0, len(content) * 2 // 3) + 1):
        with pytest.raises(jn.InputError, match=name):
            jn.read_features(write(tmp_path / name, content[:end]))


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MOST_FEATURES", example(3, 12).T.to_csv(), "12 features, and the limit is 10"),
        ("MOST_SAMPLES", example(12, 3).to_csv(), "12 samples, and the limit is 10"),
        ("LONGEST_LINE", "a" * 100, "has a line of more than"),
        ("ALWAYS_DECOMPRESSED", gzip.compress(b"\n" * 10**6, mtime=0), "decompresses to more than"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_limits(tmp_path, monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(jn.InputError, match=message):
        jn.read_features(write(tmp_path / "x", content))


def test_too_little_memory(tmp_path, monkeypatch):
    bed = write_bed(example(40, 50, genotypes=True), tmp_path / "x.bed")
    monkeypatch.setattr(limits, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 10_000)
    with pytest.raises(jn.InputError, match=r"needs about .* of memory.*the file's path"):
        jn.read_features(bed)
    assert load(bed).rows.shape == (50, 40)


class Files(BaseHTTPRequestHandler):
    def do_GET(self):
        body = b"<!DOCTYPE html><html>Sign in</html>" if self.path == "/page" else b"id,p\na,0.5\n"
        self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", str(len(body) + 100 * (self.path == "/short")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Files) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_a_failed_download_leaves_nothing(tmp_path, server):
    for name in ("absent", "short", "page"):
        with pytest.raises(jn.InputError, match=name):
            download(f"{server}/{name}", tmp_path / "x.csv")
        assert not list(tmp_path.iterdir())
    download(f"{server}/whole", tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text() == "id,p\na,0.5\n"


def test_local_names():
    names = [
        local_name(f"https://example.org/{end}")
        for end in ("a/x.bed", "a/x.fam", "b/x.bed", "get?f=x.bed", "get?f=x.fam", "..%2F..%2Fa;b")
    ]
    assert names[0][:-3] == names[1][:-3]
    assert len(set(names)) == len(names)
    assert not set("/;%") & set("".join(names))
