import type { Page, PageOptions } from '@duly/producer';

const FULL_PAGE = 1000;

type PagedList<Item> = (page: PageOptions) => Promise<Page<Item>>;

/** Yields every item of a paged list, starting at the cursor `from`. */
export async function* everyItem<Item>(list: PagedList<Item>, from?: string): AsyncGenerator<Item> {
  let cursor = from;
  do {
    const page = await list({ limit: FULL_PAGE, cursor });
    yield* page.items;
    cursor = page.cursor;
  } while (cursor !== undefined);
}
