import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BothwaysError, describe } from '../../common/errors.js';
import { aBoolean, aString, checkOptions, rule, shape } from '../../common/options.js';
import { HttpResponse } from '../response.js';
import { withCompletion } from '../to-response.js';

/** The options of `file` and `download`. */
export interface FileOptions {
  /** The folder that the path is relative to, and that it cannot leave. Give it whenever a request shapes the path. */
  root?: string | URL | undefined;
  /** What the client calls the file. By default its own name. */
  name?: string | undefined;
  /** Whether names below `root` may start with a dot. By default only `.well-known` may. */
  dotfiles?: boolean | undefined;
}

const fileOptions = shape<FileOptions>({
  root: rule('the path of a folder', (value) => value instanceof URL || (typeof value === 'string' && value !== '')),
  name: aString,
  dotfiles: aBoolean,
});

/**
 * A file for the browser to show. Ranges and conditional requests are answered; a missing file is a 404.
 *
 * @example
 * router.get('/manuals/{*path}', (request) => file(request.params.path, { root: 'storage/manuals' }));
 */
export function file(path: string | URL, options: FileOptions = {}): HttpResponse {
  return fileResponse('inline', path, options);
}

/**
 * Like {@link file}, but the browser saves it.
 *
 * @example
 * return download(`${flight.id}.pdf`, { root: 'storage/plans', name: 'Flight plan.pdf' });
 */
export function download(path: string | URL, options: FileOptions = {}): HttpResponse {
  return fileResponse('attachment', path, options);
}

let sender: Promise<typeof import('./send-file.js')> | undefined;

function fileResponse(disposition: 'inline' | 'attachment', given: string | URL, options: FileOptions): HttpResponse {
  checkOptions(options, fileOptions);
  const [path, root] = [given, options.root].map((value) => (value instanceof URL ? fileURLToPath(value) : value));
  if (typeof path !== 'string' || (root === undefined && !isAbsolute(path))) {
    const message = `A file needs an absolute path, or a path and the option "root", not ${describe(path)}.`;
    throw new BothwaysError('E_INVALID_PATH', message);
  }
  return withCompletion(new HttpResponse(), async (response, request) => {
    const { sendFile } = await (sender ??= import('./send-file.js'));
    await sendFile({ ...options, path, root, disposition }, response, request);
  });
}
