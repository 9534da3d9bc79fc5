import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BothwaysError, describe } from '../../common/errors.js';
import { aBoolean, aString, checkOptions, rule, shape } from '../../common/options.js';
import { HttpResponse } from '../response.js';
import { withCompletion } from '../to-response.js';

/** The options of `file` and `download`. */
export interface FileOptions {
  /**
   * The directory that the path is relative to. A path or symlink that leads outside it is a 404. Always set this if
   * any part of the path comes from the request. Without it, the path must be absolute.
   */
  root?: string | URL | undefined;
  /**
   * The file name sent in Content-Disposition. Defaults to the last segment of the path. Control characters are
   * removed, and a slash becomes an underscore.
   */
  name?: string | undefined;
  /**
   * Whether to serve files and directories under `root` whose names start with a dot. Defaults to `false`, which allows
   * only `.well-known`.
   */
  dotfiles?: boolean | undefined;
}

const fileOptions = shape<FileOptions>({
  root: rule('the path of a folder', (value) => value instanceof URL || (typeof value === 'string' && value !== '')),
  name: aString,
  dotfiles: aBoolean,
});

/**
 * Responds with a file for the browser to display inline. Supports range and conditional requests. A missing file is a
 * 404, and a path that contains `..` without `root` is a 403.
 *
 * @throws `E_INVALID_PATH` if the path is relative and `root` is not set.
 * @example
 * router.get('/manuals/{*path}', (request) => file(request.params.path, { root: 'storage/manuals' }));
 */
export function file(path: string | URL, options: FileOptions = {}): HttpResponse {
  return fileResponse('inline', path, options);
}

/**
 * Like {@link file}, but sends the file as an attachment, which the browser saves.
 *
 * @throws `E_INVALID_PATH` if the path is relative and `root` is not set.
 * @example
 * return download(`${flight.id}.pdf`, { root: 'storage/plans', name: 'Flight plan.pdf' });
 */
export function download(path: string | URL, options: FileOptions = {}): HttpResponse {
  return fileResponse('attachment', path, options);
}

let sendFileModule: Promise<typeof import('./send-file.js')> | undefined;

function fileResponse(disposition: 'inline' | 'attachment', given: string | URL, options: FileOptions): HttpResponse {
  checkOptions(options, fileOptions);
  const [path, root] = [given, options.root].map((value) => (value instanceof URL ? fileURLToPath(value) : value));
  if (typeof path !== 'string' || (root === undefined && !isAbsolute(path))) {
    const message = `A file needs an absolute path, or a path and the option "root", not ${describe(path)}.`;
    throw new BothwaysError('E_INVALID_PATH', message);
  }
  return withCompletion(new HttpResponse(), async (response, request) => {
    const { sendFile } = await (sendFileModule ??= import('./send-file.js'));
    await sendFile({ ...options, path, root, disposition }, response, request);
  });
}
