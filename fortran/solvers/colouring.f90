!> Group the columns of a sparsity pattern so that no two in a group share a row.
!>
!> One evaluation of F then gives finite differences for a whole group (Curtis, Powell and Reid,
!> 1974). Indices count from 0, as in SciPy's compressed formats.
module hompack_colouring
    use hompack_constants, only: ip
    implicit none (type, external)
    private
    public :: colour_columns

contains

    !> Give each column in turn the lowest colour that no column sharing a row with it has.
    pure subroutine colour_columns(column_starts, rows, row_starts, columns, first, last, &
                                   colours, barred_for)
        integer(ip), intent(in) :: column_starts(0:), rows(0:)  !! the pattern, by columns
        integer(ip), intent(in) :: row_starts(0:), columns(0:)  !! the same pattern, by rows
        integer(ip), intent(in) :: first, last  !! the columns to colour; earlier calls did the rest
        integer(ip), intent(inout) :: colours(0:)
        integer(ip), intent(inout) :: barred_for(-1:)  !! workspace: a column, for each colour
        integer(ip) :: column, colour, k, m

        if (first == 0) then
            colours = -1
            barred_for = -1
        end if
        do column = first, last
            do k = column_starts(column), column_starts(column + 1) - 1
                do m = row_starts(rows(k)), row_starts(rows(k) + 1) - 1
                    barred_for(colours(columns(m))) = column
                end do
            end do
            colour = 0
            do while (barred_for(colour) == column)
                colour = colour + 1
            end do
            colours(column) = colour
        end do
    end subroutine colour_columns
end module hompack_colouring
