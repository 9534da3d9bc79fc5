import type { IncomingHttpHeaders } from 'node:http';
import { isRecord } from '../common/options.js';
import { html } from './html.js';
import { type HttpError, reasonPhrase } from './http-error.js';
import { HTML, prefersHtml, TEXT } from './media-types.js';
import { HttpResponse, mergeVary } from './response.js';

/**
 * The default response for an HttpError that no `onError` handler answered: HTML for a browser, plain text for a CLI
 * request, and problem+json (RFC 9457) otherwise.
 */
export function errorPage(error: HttpError, client: { headers: IncomingHttpHeaders; isCli: boolean }): HttpResponse {
  const { status, code } = error;
  const title = reasonPhrase(status);
  const detail = error.expose && error.message !== title ? error.message : undefined;
  const details = error.expose ? error.details : {};
  const response = new HttpResponse(status, undefined, error.headers);
  response.headers.vary = mergeVary(response.headers.vary, 'Accept');

  if (client.isCli) {
    response.headers['content-type'] = TEXT;
    response.body = [`${status} ${title}`, detail ?? [], linesOf(details), ''].flat().join('\n');
  } else if (prefersHtml(client.headers)) {
    const items = linesOf(details).map((line) => html`<li>${line}</li>`);
    response.headers['content-type'] = HTML;
    response.body = html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${status} ${title}</title>
<h1>${status} ${title}</h1>
${detail && html`<p>${detail}</p>`}${items.length > 0 && html`<ul>${items}</ul>`}
</html>
`.toString();
  } else {
    response.headers['content-type'] = 'application/problem+json; charset=utf-8';
    const standard = { title, status, code, ...(detail && { detail }) };
    // The standard members come first, and no detail replaces one.
    response.body = Object.assign({ ...standard, ...details }, standard);
  }
  return response;
}

/**
 * Flattens error details into lines. Includes string arrays, and records of string arrays such as validation errors.
 */
function linesOf(details: Readonly<Record<string, unknown>>): string[] {
  const texts = (list: unknown) => (Array.isArray(list) ? list.filter((item) => typeof item === 'string') : []);
  return Object.values(details).flatMap((value) =>
    isRecord(value)
      ? Object.entries(value).flatMap(([name, list]) => texts(list).map((text) => `${name}: ${text}`))
      : texts(value),
  );
}
