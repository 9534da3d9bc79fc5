import { COMMON_OPTIONS, usageOf } from './arguments.js';
import type { Command, Option } from './command.js';
import { columns, indent, type Paint } from './terminal.js';

export function generalHelp(commands: readonly Command[], paint: Paint): string[] {
  return [
    `${paint.bold('Usage:')} bothways COMMAND [options]`,
    '',
    paint.bold('Commands'),
    ...indent(columns(commands.map((command) => [paint.cyan(usageOf(command)), command.summary]))),
    '',
    ...optionsHelp(COMMON_OPTIONS, paint),
    '',
    "Flow's routing:list, routing:show, routing:match and routing:resolve work too.",
    'Exit codes: 0 done, 1 a negative answer or a wrong value, 2 wrong usage or an app that does not load.',
  ];
}

export function commandHelp(command: Command, paint: Paint): string[] {
  const { app, json } = COMMON_OPTIONS;
  return [
    `${paint.bold('Usage:')} bothways ${usageOf(command)} [options]`,
    '',
    `${command.summary}.`,
    '',
    ...optionsHelp({ ...command.options, app: app!, ...(!command.runsRoute && { json: json! }) }, paint),
  ];
}

function optionsHelp(options: Readonly<Record<string, Option>>, paint: Paint): string[] {
  const rows = Object.entries(options).map(([name, { value = '', help }]) => [
    paint.cyan(`--${name} ${value}`.trim()),
    help,
  ]);
  return [paint.bold('Options'), ...indent(columns(rows))];
}
