"""The order of keys, columns and figures, which users' scripts may rely on. What is not named here follows."""

SUMMARY = (
    *(
        "format",
        "nbeads",
        "branches",
        "statistics",
        "temperature_K",
        "potential_eV",
        "observables",
        "response",
    ),
    *(
        "lindblad",
        "baths",
        "heat_current_W",
        "transport",
        "energy_balance_W",
        "largest_gap_angstrom",
        "regions",
    ),
)
COLUMNS = ("temperature_K", "potential_eV", "bath_current_W", "irving_kirkwood_W")
COMPARED = ("heat_current_W", "observables")
PICTURES = ("observables", "response", "correlations", "profile", "time_course")
ANSWERS = ("Transport", "GreenKubo", "Diffusion", "Observables")
SECTIONS = ("Three currents", "Baths", "Regions", "Transport")
