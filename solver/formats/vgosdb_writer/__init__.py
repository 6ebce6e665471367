"""Writing a vgosDB: a new version of the one that was read, or a fresh one."""

from solver.formats.vgosdb_writer.write import is_vgosdb_name, write_vgosdb

__all__ = ["is_vgosdb_name", "write_vgosdb"]
