import { z } from 'zod';

/** A time as the API shows it. */
export const time = z.string().meta({ format: 'date-time' });
