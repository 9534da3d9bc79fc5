import { setTimeout } from 'node:timers/promises';

/** Stands in for a mail server: it takes its time, and prints the mail. */
export async function sendMail(to: string, subject: string): Promise<void> {
  await setTimeout(300);
  console.log(`Mail to ${to}: ${subject}`);
}
