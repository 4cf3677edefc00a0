"""The public data, each at a fixed commit, read straight from git."""

import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A folder in a GitHub repository."""

    repository: str
    commit: str
    folder: str


COVERS80 = Source(
    "Howllow/Version-Identification-System",
    "fc86874e1829d7a1021fa6a6198643e7807e84d5",
    "data/covers80/coversongs/covers32k",
)
MIR_1K = Source("andabi/music-source-separation", "ba9aa531ccca08437f1efe5dec1871faebf5c840", "dataset/mir-1k/Wavfile")
MIR_1K_PITCH = Source(MIR_1K.repository, MIR_1K.commit, "dataset/mir-1k/PitchLabel")
MIR_QBSH = Source("KimLuna/hum2song", "7cd805406ffb725ba2462f7ac10a4c28263cdab1", "module1/MIR-QBSH/waveFile")
ESSEN = Source("shigq/QueryBySingingHumming", "c125f6a12dcbbfac788b338ba8fafaad16b09cbe", "Jang48plus2000noiseESSEN")
RWC_MIDI = Source(
    "rwc-music/rwc-annotations",
    "c2ea54214503c280db901f1e2c110c44ceefd623",
    "01_annotations_preprocessed/MIDI_aligned/RWC-P",
)
RWC_CHORUS = Source(
    "rwc-music/rwc-annotations",
    "def5b42be8e9683ee2f7fed505762d5fdb44b94a",
    "01_annotations_original/AIST_RWC-MDB-P-2001_CHORUS",
)
ULTRASTAR = Source("UltraStar-Deluxe/songs", "c9246c799050acec96a03183df4b85493d283d51", "Creative Commons")


@dataclass(frozen=True)
class Clones:
    """A folder with a git repository for each source, named as on GitHub."""

    folder: Path

    def files(self, source: Source, suffix: str = "") -> dict[str, str]:
        """Each path under a source, with its git blob. Fetches the source's commit if it is not here."""
        self._fetch(source)
        listing = self._git(source, "ls-tree", "-rz", source.commit, source.folder + "/").decode(errors="replace")
        entries = (entry.split("\t", 1) for entry in listing.split("\0") if entry)
        return {path: details.split()[2] for details, path in entries if path.endswith(suffix)}

    def read(self, source: Source, blob: str) -> bytes:
        """The content of a blob that `files` named."""
        return self._git(source, "cat-file", "blob", blob)

    def _fetch(self, source: Source) -> None:
        clone = self._clone(source)
        if not clone.is_dir():
            subprocess.run(["git", "init", "--quiet", "--bare", clone], check=True)
        if subprocess.run(["git", "-C", clone, "cat-file", "-e", source.commit], capture_output=True).returncode:
            address = f"https://github.com/{source.repository}.git"
            self._git(source, "fetch", "--depth=1", address, f"{source.commit}:refs/sets/{source.commit}")

    def _clone(self, source: Source) -> Path:
        return self.folder / source.repository.partition("/")[2]

    def _git(self, source: Source, *arguments: str) -> bytes:
        return subprocess.check_output(["git", "-C", self._clone(source), *arguments])
