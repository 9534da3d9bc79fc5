import { basename } from 'node:path';
import { shortPath } from '../../../common/call-site.js';
import { readTextFile } from '../../../common/text-file.js';
import type { DeclarationWarning } from '../../../common/warnings.js';
import { type ConfigurationFolder, isOfKind } from './folders.js';

const REMEDY = 'Write them as middleware, or in the initializeAction() of the controllers.';

/**
 * Flow's request firewall and its HTTP middleware. The files are not parsed, since only route settings must be valid.
 */
const GUARD_SETTING = /^ +['"]?(firewall|middlewares)['"]? *:/;

/** Warns about each policy file, in any context: `check` must find a production policy on a developer's machine. */
export function policyWarnings(folder: ConfigurationFolder): DeclarationWarning[] {
  return folder.findInAnyContext(isOfKind('Policy')).map((path) => ({
    code: 'BOTHWAYS_FLOW_POLICY',
    problem: `The rules in ${basename(path)} are not enforced, so they protect no action.`,
    remedy: REMEDY,
    source: `${shortPath(path)}:1`,
  }));
}

/** Warns about the settings with which Flow refuses a request before it reaches a controller. */
export async function guardSettingWarnings(
  folder: ConfigurationFolder,
  contexts: readonly string[],
): Promise<DeclarationWarning[]> {
  const warnings: DeclarationWarning[] = [];
  for (const path of contexts.flatMap((context) => folder.find(context, isOfKind('Settings')))) {
    for (const [index, line] of (await readTextFile(path)).split('\n').entries()) {
      const setting = GUARD_SETTING.exec(line)?.[1];
      if (setting === undefined) continue;
      const problem = `The "${setting}" settings are not enforced, so they protect no action.`;
      warnings.push({
        code: 'BOTHWAYS_FLOW_POLICY',
        problem,
        remedy: REMEDY,
        source: `${shortPath(path)}:${index + 1}`,
      });
    }
  }
  return warnings;
}
