import { COMMON_OPTIONS, usageOf } from './arguments.js';
import type { Command, CommandOption } from './command.js';
import { type Colors, columns, indent } from './terminal.js';

export function generalHelp(commands: readonly Command[], colors: Colors): string[] {
  return [
    `${colors.bold('Usage:')} bothways COMMAND [options]`,
    '',
    colors.bold('Commands'),
    ...indent(columns(commands.map((command) => [colors.cyan(usageOf(command)), command.summary]))),
    '',
    ...optionsHelp(COMMON_OPTIONS, colors),
    '',
    "Flow's routing:list, routing:show, routing:match and routing:resolve work too.",
    'Exit codes: 0 done, 1 a negative answer or a wrong value, 2 wrong usage or an app that does not load.',
  ];
}

export function commandHelp(command: Command, colors: Colors): string[] {
  const { app, json } = COMMON_OPTIONS;
  return [
    `${colors.bold('Usage:')} bothways ${usageOf(command)} [options]`,
    '',
    `${command.summary}.`,
    '',
    ...optionsHelp({ ...command.options, app: app!, ...(!command.runsRoute && { json: json! }) }, colors),
  ];
}

function optionsHelp(options: Readonly<Record<string, CommandOption>>, colors: Colors): string[] {
  const rows = Object.entries(options).map(([name, { value = '', help }]) => [
    colors.cyan(`--${name} ${value}`.trim()),
    help,
  ]);
  return [colors.bold('Options'), ...indent(columns(rows))];
}
