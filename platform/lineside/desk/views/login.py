"""Who is logged in, for a page that has been open for a while."""

from django.http import HttpRequest, JsonResponse

from journal.access import signed_in


@signed_in
def current_login(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"user": request.user.get_username()})
