"""The `encoding` option of riser tables and logs, through the API and the library."""

import pytest

import fieldapp

# In English, the lone ő is detected as Windows-1252's õ.
TABLE = "riser,design flow [l/h],valve,location\nFürdő,500,STAD PN20 DN20,x\nR2,600,STAD PN20 DN20,y\n".encode("cp1250")


def test_api_preview_shows_the_encoding_and_the_option_overrides_it(api):
    assert api.post("/buildings/preview", TABLE).json["encoding"] == "windows-1252"
    preview = api.post("/buildings/preview?encoding=Windows-1250", TABLE).json
    assert preview["encoding"] == "windows-1250" and "Fürdő" in preview["source"]
    assert api.post("/buildings/preview?encoding=rot13", TABLE).json["errors"][0]["where"] == "encoding"
    assert api.post("/buildings/preview?encoding=utf-8", TABLE).json["errors"][0]["where"] == "line 2"


def test_log_is_read_in_the_chosen_encoding(tmp_path):
    table, log = tmp_path / "risers.csv", tmp_path / "log.csv"
    table.write_bytes(TABLE)
    log.write_bytes("valve,kind,position,value,unit\nFürdő,verify,2,5,kPa\n".encode("cp1250"))
    options = {"encoding": "windows-1250"}
    assert fieldapp.evaluate(table, log, options=options, log_options=options)["valves"]
    with pytest.raises(fieldapp.InputError, match="Fürdõ"):
        fieldapp.evaluate(table, log, options=options, log_options={"encoding": "windows-1252"})
