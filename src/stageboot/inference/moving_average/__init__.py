"""The fast moving-average bootstrap (La Vecchia, Moor and Scaillet)."""
