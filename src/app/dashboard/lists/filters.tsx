import { LONGEST_SEARCH } from '../../../release/changes/search.ts';
import type { Element } from '../parts.tsx';

/** Any other project's name can still be typed. */
const MOST_SUGGESTED = 200;

export interface Filter {
  label: string;
  hint?: string;
  /** Without them it takes any text. */
  choices?: readonly string[];
}

interface FiltersProps {
  path: string;
  filters: Record<string, Filter>;
  asked: Partial<Record<string, string>>;
  /** The names that the filter `project` suggests. */
  projects: string[];
}

export function Filters({ path, filters, asked, projects }: FiltersProps): Element {
  return (
    <search>
      <form action={path} class="search">
        {Object.entries(filters).map(([name, filter]) => (
          <FilterField {...{ name, filter }} value={asked[name]} />
        ))}
        <datalist id="projects">
          {projects.slice(0, MOST_SUGGESTED).map((id) => (
            <option value={id} />
          ))}
        </datalist>
        <button type="submit" class="primary">
          Search
        </button>
      </form>
    </search>
  );
}

function FilterField({ name, filter, value }: { name: string; filter: Filter; value: string | undefined }): Element {
  const id = `filter-${name}`;
  return (
    <div class={name === 'q' || name === 'project' ? 'field wide' : 'field'}>
      <label for={id}>{filter.label}</label>
      {filter.choices ? (
        <select id={id} name={name}>
          <option value="">All</option>
          {filter.choices.map((choice) => (
            <option selected={choice === value}>{choice}</option>
          ))}
        </select>
      ) : (
        <input
          type="search"
          {...{ id, name, value }}
          placeholder={filter.hint ?? 'All'}
          list={name === 'project' ? 'projects' : undefined}
          maxlength={LONGEST_SEARCH}
        />
      )}
    </div>
  );
}

/** For a list within a page, which has no filter but the name. `noun` is what it lists, in lower case. */
export function NameSearch({ noun, value }: { noun: string; value: string | undefined }): Element {
  const label = `${noun.charAt(0).toUpperCase()}${noun.slice(1)}'s name`;
  return (
    <search>
      <form class="row">
        <input type="search" name="q" value={value} aria-label={label} placeholder={`Find a ${noun}`} />
      </form>
    </search>
  );
}
