"""What the user says about a file, where the file does not."""

from xlmimo.checks import Rule, check_count, check_number, check_text

RULES: dict[str, Rule] = {
    "power_dbm": check_number,
    "noise_dbm": check_number,
    "setup": check_count,
    "encoding": check_text,
}
