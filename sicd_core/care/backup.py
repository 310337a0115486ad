"""Back the store up into one file, and restore it by one commit."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sicd_core.base.errors import SettingsError, StoreError
from sicd_core.base.files import clear_drafts, whole_file
from sicd_core.care.deliveries import withdrawn_since
from sicd_core.care.forget import forget_again
from sicd_core.care.verify import SOUND, verdicts_on
from sicd_core.casework import upkeep
from sicd_core.engine.workers import progress
from sicd_core.privacy import audit
from sicd_core.settings import Settings
from sicd_core.store import blocklist, catalog
from sicd_core.store.archive import holds_anything, open_archive, write_archive
from sicd_core.store.casework import cases
from sicd_core.store.codec import DamagedStore
from sicd_core.store.server.connection import connect, key_fingerprint

# The collections that are outside the catalog. They are copied whole.
_REGISTERS = (cases.COLLECTION, *upkeep.COLLECTIONS, blocklist.COLLECTION)


@dataclass(frozen=True)
class Restored:
    fixes: int
    forgotten: int  # people who were forgotten since the backup, and so again
    withdrawn: list[int]  # deliveries that were withdrawn since the backup, and are back


def backup(settings: Settings, out: Path) -> int:
    """Write the store as it now is, while other runs go on. Returns the number of fixes."""
    created = audit.now()
    with connect(settings) as db, catalog.leased(db) as snapshot:
        # Either would replace the last good backup, just when that is needed.
        if not len(snapshot.partitions) and not holds_anything(db, _REGISTERS):
            raise StoreError("The store is empty, so no backup was written. Check SICD_HOME.")
        if (verdicts_on(snapshot, settings, with_index=True) != SOUND).any():
            raise DamagedStore("No backup was written")
        audit.record(settings, "backup", backup=out)
        clear_drafts(out.parent)
        with whole_file(out) as draft, draft.open("wb") as file:
            write_archive(
                db,
                snapshot,
                file,
                created=created,
                key=key_fingerprint(settings),
                log=audit.log_file(settings),
                registers=_REGISTERS,
                progress=progress.get(),
            )
            file.flush()
            os.fsync(file.fileno())
    return int(snapshot.partitions["clean"].sum())


def restore(settings: Settings, source: Path, *, replace: bool = False) -> Restored:
    """Put the backup's fixes and deliveries in place of the store's, and add to its registers."""
    with open_archive(source) as archive:
        if archive.key != key_fingerprint(settings):
            remedy = "Set the key that it was made with" if archive.key else "Leave the key out"
            raise SettingsError(
                f"pseudonym_key (SICD_PSEUDONYM_KEY) does not match {source}. {remedy}."
            )
        with connect(settings) as db:
            with catalog.leased(db) as snapshot:
                if len(snapshot.partitions) and not replace:
                    raise StoreError(
                        "This store is not empty. Restore into a new SICD_HOME or database, or "
                        "give --replace to lose the fixes that it now holds."
                    )
                if not audit.log_file(settings).exists():
                    with whole_file(audit.log_file(settings)) as draft:
                        draft.write_bytes(archive.log())
                audit.record(settings, "restore", backup=source)
                saved = archive.load(db, snapshot.batch, _REGISTERS)
                periods = saved.partitions["period"], snapshot.partitions["period"]
                catalog.commit(
                    db,
                    snapshot,
                    periods_read=np.union1d(*periods),
                    removed=snapshot.partitions,
                    added=saved.partitions,
                    built_with=saved.built_with,
                    delivered=saved.deliveries,
                    withdrawn=snapshot.deliveries,
                    notes=saved.notes,
                )
            catalog.sweep(db, thorough=True)
            forgotten = forget_again(archive.created, settings)
    back = withdrawn_since(archive.created, settings) & {*saved.deliveries["id"].tolist()}
    return Restored(int(saved.partitions["clean"].sum()), forgotten, sorted(back))
