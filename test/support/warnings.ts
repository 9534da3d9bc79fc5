import { afterTest } from './hosts.js';

/** Collects process warnings until the current test ends, and keeps them off the screen. */
export function captureWarnings(): { code: string; message: string }[] {
  const seen: { code: string; message: string }[] = [];
  const original = Object.getOwnPropertyDescriptor(process, 'emitWarning')!;
  process.emitWarning = (message, options) => void seen.push({ code: options?.code, message: String(message) });
  afterTest(() => Object.defineProperty(process, 'emitWarning', original));
  return seen;
}
