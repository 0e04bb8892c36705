"""An outside validator accepts the project's decks under the schema, and refuses a misspelling."""

import json
import subprocess
import tomllib

from jsonschema import Draft7Validator

from program import PROBLEMS


def test_decks_follow_the_schema() -> None:
    program = PROBLEMS.parent / "target/release/peristat"
    schema = json.loads(subprocess.check_output([program, "schema"]))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    for path in [*PROBLEMS.glob("*.toml"), *PROBLEMS.parent.glob("validation/*.toml")]:
        errors = validator.iter_errors(tomllib.loads(path.read_text()))
        assert not [f"{error.json_path}: {error.message}" for error in errors], path.name
    bar = (PROBLEMS / "bar.toml").read_text()
    assert not validator.is_valid(tomllib.loads(bar.replace("density", "densty")))
