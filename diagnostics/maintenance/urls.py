from django.urls import include, path

from diagnostics.maintenance.pages import (
    assets,
    book,
    files,
    handover,
    periodic,
    plans,
    record_form,
    work,
)

app_name = "maintenance"
_OF_A_SITE = [
    path("jobs/new/", work.job_page, name="new_job"),
    path("jobs/for-alarm/", work.job_for_alarm, name="job_for_alarm"),
    path("jobs/<int:job>/", work.job_page, name="job"),
    path("fault-book/", book.book_page, name="book"),
    path("fault-book/lists/", book.lists_page, name="lists"),
    path("fault-book/new/", record_form.new_record, name="new_record"),
    path("fault-book/<int:record>/", book.record_page, name="record"),
    path("fault-book/<int:record>/correct/", record_form.correct_record, name="correct_record"),
    path("tests/", periodic.due_page, name="tests"),
    path("tests/sign/", periodic.result_form_page, name="test"),
    path("tests/done/", periodic.results_page, name="results"),
    path("tests/done/<int:position>/", periodic.result_page, name="result"),
    path("tests/plans/", periodic.plans_page, name="plans"),
    path("tests/plan/", plans.plan_page, name="plan"),
    path("tests/not-exercised/", periodic.idle_page, name="idle"),
    path("assets/", assets.register_page, name="assets"),
    path("assets/labels/", assets.labels, name="labels"),
    path("assets/new/", assets.asset_form, name="new_asset"),
    path("assets/<int:asset>/", assets.asset_page, name="asset"),
    path("assets/<int:asset>/correct/", assets.asset_form, name="correct_asset"),
    path("assets/<int:asset>/replace/", assets.replacement_form, name="replace_asset"),
    path("maintenance-files/<int:file>/", files.download, name="file"),
    path("handover/", handover.handover_page, name="handover"),
    path("handover/standing/", handover.standing_list, name="standing_list"),
    path("handover/<int:shift>/", handover.signed_shift, name="signed_shift"),
]
urlpatterns = [
    path("maintenance/", work.my_work, name="work"),
    path("maintenance/shift/", handover.shift_page, name="shift"),
    path("sites/<site>/", include(_OF_A_SITE)),
]
