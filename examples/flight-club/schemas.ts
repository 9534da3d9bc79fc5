import { UploadedFile } from 'bothways';
import { z } from 'zod';
import { Aircraft } from './models.js';

/** For the form and for the API. The router turns a form's "4" into a number, and a blank field into a missing one. */
export const newAircraft = z.object({
  registration: z
    .string('Enter the registration.')
    .trim()
    .toUpperCase()
    .regex(/^(?:[A-Z\d]{1,2}-[A-Z\d]{3,5}|N\d[A-Z\d]{0,4})$/, 'Write it like LX-JFA or N172SP.')
    .refine((registration) => !Aircraft.resolve(registration), 'That aircraft is already in the fleet.'),
  model: z.string('Enter the model.').trim().min(1, 'Enter the model.').max(40, 'Use 40 characters or fewer.'),
  kind: z.enum(['single', 'twin', 'glider'], 'Choose a kind.'),
  seats: z.int('Enter a number from 1 to 12.').min(1).max(12),
  notes: z.string().trim().max(500, 'Use 500 characters or fewer.').optional(),
});

export const newDocument = z.object({
  document: z
    .instanceof(UploadedFile, { error: 'Choose a file.' })
    .refine(({ name }) => /\.(?:pdf|txt|png|jpe?g)$/i.test(name), 'Choose a PDF, a text file or a picture.'),
});

export const signInRequest = z.object({
  email: z.email('Enter an address such as ann@example.com.').max(100).toLowerCase(),
});
