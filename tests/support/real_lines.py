"""The real lines that tests and benchmarks import from public feeds."""

ROMANIA = "romania/gtfs", "2026-03-11"


LINES = {
    "titan": (*ROMANIA, "Titan Sud Hm.", "Olteniţa"),
    "satu-mare": (*ROMANIA, "Satu Mare", "Baia Mare"),
    "galati": (*ROMANIA, "Galaţi", "Târgu Bujor"),
    "bacau": (*ROMANIA, "Bacău", "Bicaz Hm."),
    "toplita": (*ROMANIA, "Topliţa", "Braşov"),
    "jibou": (*ROMANIA, "Jibou", "Oradea"),
    "timisoara": (*ROMANIA, "Timişoara Nord", "Reşiţa Nord"),
    "lirr": ("lirr/gtfs.zip", "2025-09-17", "Huntington", "Port Jefferson"),
    "wkd": ("wkd/gtfs.zip", "2023-05-17", "Warszawa Śródmieście WKD", "Grodzisk Mazowiecki Radońska"),
    "caltrain": ("caltrain-2026/gtfs.zip", "2026-02-17", "San Francisco Caltrain Station", "Gilroy"),
    "lecco": ("trenord/gtfs.zip", "2026-05-13", "Lecco", "Tirano"),
    "poperinge": ("sncb/gtfs.zip", "2019-06-04", "Courtrai", "Poperinge"),
    "bucuresti": (*ROMANIA, "Bucureşti Nord Gr.A", "Braşov"),
}
"""Each line's feed within the folder, a day, and its two ends."""

NETWORKS = {
    "Colico": ("trenord/gtfs.zip", "2026-05-13", "Lecco", "Tirano", "Chiavenna"),
    "Siculeni": (*ROMANIA, "Braşov", "Topliţa", "Ghimeş"),
    "Hicksville": ("lirr/gtfs.zip", "2025-09-17", "Hicksville", "Port Jefferson", "Ronkonkoma"),
}
"""The same by each network's junction, with its first station and the ends of its branches."""
