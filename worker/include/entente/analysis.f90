! analysis.h for Fortran; that file says what each field holds. Compile this one with your own.
!
!     integer(c_int) function wing(call) bind(c)
!         use entente
!         type(entente_call), intent(inout) :: call
!         real(c_double), pointer :: x(:), y(:)
!         call entente_arrays(call, x, y)
!         y(1) = x(1) * x(2)
!         wing = entente_done
!     end function
module entente
    use, intrinsic :: iso_c_binding
    implicit none

    integer(c_int), parameter :: entente_done = 0, entente_point_failed = 1, entente_fatal = 2

    type, bind(c) :: entente_call
        integer(c_int) :: version, input_size, output_size
        type(c_ptr) :: inputs, outputs, jacobian
        character(kind=c_char) :: message(256)
    end type

contains

    ! jacobian(j, i) is the derivative of output i by input j. It is not associated unless the
    ! analysis has "derivatives": true.
    subroutine entente_arrays(call, inputs, outputs, jacobian)
        type(entente_call), intent(in) :: call
        real(c_double), pointer, intent(out) :: inputs(:), outputs(:)
        real(c_double), pointer, intent(out), optional :: jacobian(:, :)
        call c_f_pointer(call%inputs, inputs, [call%input_size])
        call c_f_pointer(call%outputs, outputs, [call%output_size])
        if (.not. present(jacobian)) return
        nullify (jacobian)
        if (c_associated(call%jacobian)) &
            call c_f_pointer(call%jacobian, jacobian, [call%input_size, call%output_size])
    end subroutine

    subroutine entente_explain(call, text)
        type(entente_call), intent(inout) :: call
        character(*), intent(in) :: text
        integer :: length
        length = min(len_trim(text), size(call%message) - 1)
        call%message(:length) = transfer(text(:length), c_null_char, length)
        call%message(length + 1) = c_null_char
    end subroutine

end module
