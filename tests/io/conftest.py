import json

import pytest

from flh2edu.io import OpenQuestion, load


@pytest.fixture
def stored(tmp_path):
    """f(contents) writes text as a CSV file, a dictionary of texts as a folder, and variables as JSON."""

    def write(contents):
        if isinstance(contents, str):
            (path := tmp_path / "table.csv").write_text(contents, encoding="utf-8")
        elif all("." in name for name in contents):
            (path := tmp_path / "folder").mkdir()
            for name, text in contents.items():
                (path / name).write_text(text, encoding="utf-8")
        else:
            (path := tmp_path / "model.json").write_text(json.dumps(contents))
        return path

    return write


@pytest.fixture(scope="session")
def readings():
    """f(path) takes every choice of every question, and gives what each row of answers loads."""

    def explore(path, **answers):
        try:
            return {"; ".join(answers.values()): load(path, **answers)}
        except OpenQuestion as error:
            question = error
        assert question.choices, question
        assert answers.get(question.keyword) not in question.choices, question
        found = {}
        for choice in question.choices:
            found |= explore(path, **answers | {question.keyword: choice})
        return found

    return explore
