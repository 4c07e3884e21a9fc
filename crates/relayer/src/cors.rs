//! Letting a page on any origin use the relayer. It takes no cookies or other credentials, so such a page
//! can do nothing that any other client cannot.

use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_METHOD,
};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

/// The answer to `request`, if it is a browser asking whether it may send another.
pub fn preflight(request: &Parts) -> Option<Response> {
    let allowed = [
        (ACCESS_CONTROL_ALLOW_METHODS, "*"),
        (ACCESS_CONTROL_ALLOW_HEADERS, "*"),
        // The longest that Chromium keeps an answer.
        (ACCESS_CONTROL_MAX_AGE, "7200"),
    ];
    let asks = request.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD);
    (asks && request.method == Method::OPTIONS)
        .then(|| (StatusCode::NO_CONTENT, allowed).into_response())
}

/// For every answer, since a page cannot read even a refusal without it.
pub fn allow_any_origin(response: Response) -> Response {
    let headers = [(ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (ACCESS_CONTROL_EXPOSE_HEADERS, "*")];
    (headers, response).into_response()
}
