"""Coverage-guided fuzzing of the parsers, which may raise only `InputError`: `make fuzz`.

Each target runs in a process of its own. An input that fails is kept in the output folder, beside the corpus.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

FIELD = Path(__file__).resolve().parent.parent / "tests" / "fixtures" / "field"
SAMPLES = ["libA", "libB", "a", "b"]
BED = {"x.bed": b"\x6c\x1b\x01\x08\x0b", "x.bim": b"1 v 0 5 A C\n1 . 0 6 A C\n", "x.fam": b"f a 0 0 1 2\nf b 0 0 2 1\n"}
PGEN = {
    "x.pgen": b"\x6c\x1b\x02\x02\0\0\0\x02\0\0\0\x40\x04\x06",
    "x.pvar": b"##x\n#CHROM\tPOS\tID\tREF\tALT\n1\t5\tv\tA\tC\n1\t6\t.\tA\tG\n",
    "x.psam": b"#FID\tIID\tSEX\ty\nf\ta\t1\t2\nf\tb\t2\tNONE\n",
}
VCF = b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n"


class Target(NamedTuple):
    seeds: list[bytes]
    file: str = "x"  # that is mutated
    given: str = "x"  # to the readers
    beside: dict[str, bytes] | None = None
    reads: str = "features"  # or `samples`, `both` or `pvalues`


def field(*patterns: str) -> list[bytes]:
    return [path.read_bytes() for pattern in patterns for path in sorted(FIELD.glob(pattern))]


TARGETS = {
    "matrix": Target(
        [*field("cbioportal_e*/*", "featurec*/c*", "qtl*/e*", "maxq*/p*", "htseq*/c*"), b"g;a;b\nx;1,5;2\n"]
    ),
    "sheet": Target(
        field("qiime*/*", "tassel*/*", "transposed*/c*", "cbioportal_s*/d*", "plink_raw/p*"), reads="samples"
    ),
    "pvalues": Target([*field("saige*/*"), b"SNP CHR BP P\nrs1 1 10 1e-400\nrs2 2 20 0.5\n"], reads="pvalues"),
    "calls": Target([*field("hivdb*/*"), b'id,mutations\na,"D30N, M46I"\nb,\nc,L90M\n'], reads="both"),
    "alignments": Target(
        [
            b">a\nATGAAA\n>b\nATGAGA\n",
            b"2 6\na ATGAAA\nb ATGAGA\n",
            b"CLUSTAL W\n\na ATGAAA\nb ATG-GA\n",
            b"#NEXUS\nbegin data;\ndimensions ntax=2 nchar=3;\nformat datatype=dna;\nmatrix\na ATG\nb ATA\n;\nend;\n",
        ]
    ),
    "genepattern": Target(
        [
            b"#1.3\n1\t2\t1\t1\nid\tsymbol\ta\tb\nt\tna\tx\ty\ng\tTP53\t1\t2\n",
            b"3 2 1\n# a b\n0 1 0\n",
            b"#numeric\n#d\n1 2\n",
        ],
        reads="both",
    ),
    "geo": Target([seed + b"!series_matrix_table_end\n" for seed in field("geo*/*")], reads="both"),
    "raw": Target([*field("plink_raw/g*"), b"CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_a\tf_b\n1\t.\t0\t5\tG\tA\t1\t2\n"]),
    "vcf": Target([*field("vcf*/*"), VCF + b"1\t5\tv\tA\tG,T\t.\t.\t.\tDS:GQ\t0.1,1:3\t.\n"]),
    "counts": Target(
        [b"g\t1\n__no_feature\t2\n", b"N_unmapped\t1\t1\t1\ng\t1\t2\t3\n", b"Name\tTPM\tNumReads\ng\t1\t2\n"],
        "a.txt",
        "*.txt",
        {"b.txt": b"g\t1\n__no_feature\t2\n"},
    ),
    "bim": Target([BED["x.bim"]], "x.bim", "x.bed", BED),
    "fam": Target([BED["x.fam"]], "x.fam", "x.bed", BED, "both"),
    "pvar": Target([PGEN["x.pvar"], BED["x.bim"]], "x.pvar", "x.pgen", PGEN),
    "psam": Target([PGEN["x.psam"]], "x.psam", "x.pgen", PGEN),
}


def fuzz(target: Target, corpus: Path, seconds: int) -> None:
    import atheris

    with atheris.instrument_imports(include=["jointnull.io", "jointnull.data"]):
        import jointnull as jn
        from jointnull.io.pvalues import read_pvalues
        from jointnull.io.registry import FORMATS

        for entry in FORMATS.values():
            entry.load()
    readers: dict[str, list[Callable[[Path], object]]] = {
        "features": [jn.read_features, lambda path: jn.read_features(path, samples=SAMPLES)],
        "samples": [jn.read_samples],
        "both": [jn.read_features, jn.read_samples],
        "pvalues": [read_pvalues],
    }
    warnings.simplefilter("ignore")
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (target.beside or {}).items():
            Path(folder, name).write_bytes(content)

        def read(content: bytes) -> None:
            Path(folder, target.file).write_bytes(content)
            for reader in readers[target.reads]:
                with suppress(jn.InputError):
                    reader(Path(folder, target.given))

        limits = [f"-max_total_time={seconds}", "-max_len=1000", "-timeout=20", "-print_final_stats=1"]
        atheris.Setup([sys.argv[0], str(corpus), *limits, f"-artifact_prefix={corpus}-"], read)
        atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; all by default")
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--folder", type=Path, default=Path("results/fuzz"))
    parser.add_argument("--here", action="store_true", help="run one target in this process")
    given = parser.parse_args()
    if given.here:
        fuzz(TARGETS[given.targets[0]], given.folder / given.targets[0], given.seconds)
    failed = False
    for name in given.targets or TARGETS:
        options = ["--here", "--seconds", str(given.seconds), "--folder", str(given.folder)]
        done = subprocess.run(
            [sys.executable, __file__, name, *options], capture_output=True, text=True, errors="replace"
        )
        runs = re.search(r"number_of_executed_units: (\d+)", done.stderr)
        print(f"{name}: {runs[1] if runs else 'no'} inputs, {'FAILED' if done.returncode else 'clean'}", flush=True)
        if done.returncode:
            failed = True
            print(done.stdout[-1500:], done.stderr[-600:], flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
