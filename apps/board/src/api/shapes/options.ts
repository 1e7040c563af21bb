import type { Option, OptionSchema } from '@duly/job';
import { z } from 'zod';
import { Duration, Instant, Text } from './basics.ts';

/** The API's shape of each option of `schema`. With `nullable`, null also means "not set". */
export function optionShapes<S extends OptionSchema>(schema: S, { nullable = false } = {}) {
  const entries = Object.entries(schema).map(([name, option]) => {
    const shape = shapeOf(option);
    const field = option.required ? shape : nullable ? shape.nullish() : shape.optional();
    return [name, option.description ? field.describe(option.description) : field];
  });
  return Object.fromEntries(entries) as Record<keyof S, z.ZodOptional<z.ZodAny>>;
}

/** Ranges and lengths are left out, so that the library refuses them with its own error codes. */
function shapeOf(option: Option): z.ZodType {
  switch (option.kind) {
    case 'choice':
      return z.enum(option.choices);
    case 'list': {
      const item = shapeOf(option.item);
      return option.acceptsSingle ? z.union([item, z.array(item)]) : z.array(item);
    }
    case 'object': {
      const object = z.strictObject(optionShapes(option.fields));
      return option.acceptsFalse ? z.union([z.literal(false), object]) : object;
    }
    default:
      return SCALARS[option.kind];
  }
}

const SCALARS = {
  text: Text,
  name: Text,
  boolean: z.boolean(),
  integer: z.number(),
  number: z.number(),
  duration: Duration,
  instant: Instant,
  code: z.never(),
};
