"""Write the API's OpenAPI document to docs/openapi.json."""

import json
import tempfile
from pathlib import Path

from fieldapp.server.app import create_app

OUTPUT_PATH = Path(__file__).parents[1] / "docs" / "openapi.json"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as data_directory:
        document = create_app(Path(data_directory)).test_client().get("/api/v1/openapi.json").json
    OUTPUT_PATH.write_text(json.dumps(document, indent=1, ensure_ascii=False, sort_keys=True) + "\n", encoding="utf-8")
