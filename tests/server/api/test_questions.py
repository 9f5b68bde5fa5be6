"""API tests of the questions attached to a step, and of their answers."""

from uuid import uuid4

import pytest

from tests.support.buildings import load_example, patch_section

GUESSED = patch_section(load_example("direct-return"), "pump", pump={}) | {"confidence": "guessed"}


def make_answer(topic, text, valve="pump"):
    return {"id": str(uuid4()), "kind": "site_answer", "valve": valve, "topic": topic, "answer": text}


def test_answered_question_is_removed_from_next_step(api):
    job = api.start_job(GUESSED)
    step = api.get(f"{job}/next").json
    assert [q["topic"] for q in step["questions"]] == ["thermostats", "pump_mode", "return_main", "trunks"]
    for question in step["questions"]:
        assert question["answers"][-1] == {"answer": "unknown", "text": "I don't know"}
        reply = api.post(f"{job}/readings", make_answer(question["topic"], question["answers"][0]["answer"]))
        assert reply.status_code == 201
    assert (reply.json["next"]["action"], reply.json["next"]["questions"]) == ("check", [])
    assert api.get(f"{job}/protocol.pdf").status_code == 200


@pytest.mark.parametrize(
    ("payload", "location"),
    [
        (make_answer("trunks", "many"), "answer"),
        (make_answer("weather", "fine"), "topic"),
        (make_answer("trunks", None), "answer"),
        (make_answer("trunks", "2", "riser 1"), "valve"),
        (make_answer("trunk_start", "yes"), "valve"),
    ],
)
def test_invalid_answer_is_rejected_with_its_key(api, payload, location):
    reply = api.post(f"{api.start_job(GUESSED)}/readings", payload)
    assert (reply.status_code, [error["where"] for error in reply.json["errors"]]) == (422, [location])
