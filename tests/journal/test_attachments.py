import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from journal import files
from journal.attachments import attachment_response, safe_name, store_attachment
from journal.errors import InputError


def test_an_attachment_is_kept_for_backups_and_served_only_as_a_download(db):
    page = b"<html><script>alert(1)</script>"
    attachment = store_attachment(SimpleUploadedFile("Записник.txt", page, "text/html"))
    assert attachment.stored_name in files.names_in(files.LASTING)
    response = attachment_response(attachment)
    assert b"".join(response) == page
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"].startswith("attachment;")
    response.file_to_stream.close()


@pytest.mark.parametrize(
    ("name", "size", "problem"),
    [
        ("page.html", 9, "cannot be attached"),
        ("drawing.svg", 9, "cannot be attached"),
        ("photo.JPG", 9, "not the kind"),
        ("notes.txt", 0, "empty"),
        ("notes.txt", 25_000_001, "larger than 25 MB"),
    ],
)
def test_other_files_are_refused_with_the_reason(name, size, problem):
    with pytest.raises(InputError, match=problem):
        store_attachment(SimpleUploadedFile(name, b"x" * size))


def test_a_name_cannot_leave_its_folder():
    names = ["..\\..\\a:b.txt", "../..", "x\ny.pdf"]
    assert list(map(safe_name, names)) == ["a_b.txt", "file", "x_y.pdf"]
